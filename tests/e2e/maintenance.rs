//! `status`, `reset`, `rollback`, `backup` and `restore`.
