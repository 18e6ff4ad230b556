# Staking needs `consensus`, and `tx` is the SDK's usual ante handler.
modules:
  - name: runtime
    config:
      "@type": cosmos.app.runtime.v1alpha1.Module
      app_name: sdk
      begin_blockers: [slashing, staking]
      end_blockers: [staking]
      init_genesis: [auth, bank, staking, slashing]
      override_store_keys: [{ module_name: auth, kv_store_key: acc }]
  - name: auth
    config:
      "@type": cosmos.auth.module.v1.Module
      bech32_prefix: cosmos
      module_account_permissions:
        - { account: fee_collector }
        - { account: bonded_tokens_pool, permissions: [burner, staking] }
        - { account: not_bonded_tokens_pool, permissions: [burner, staking] }
  - { name: bank, config: { "@type": cosmos.bank.module.v1.Module } }
  - { name: staking, config: { "@type": cosmos.staking.module.v1.Module } }
  - { name: slashing, config: { "@type": cosmos.slashing.module.v1.Module } }
  - { name: consensus, config: { "@type": cosmos.consensus.module.v1.Module } }
  - { name: tx, config: { "@type": cosmos.tx.config.v1.Config } }
