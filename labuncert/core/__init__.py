"""Users and roles, the laboratory, the audit trail, approval and shared fields."""
