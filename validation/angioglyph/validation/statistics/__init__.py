"""Tests and intervals whose unit of replication is the subject."""
