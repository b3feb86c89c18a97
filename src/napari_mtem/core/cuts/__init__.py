"""Binary graph cuts on pixel grids."""
