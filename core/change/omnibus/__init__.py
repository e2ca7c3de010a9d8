"""The significance test of change: the omnibus test that Wishart matrices have one mean."""
