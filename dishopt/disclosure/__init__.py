"""What a site lets out: its policy, and its audit log."""
