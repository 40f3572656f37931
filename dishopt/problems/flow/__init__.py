"""Network flow, and DC power flow."""
