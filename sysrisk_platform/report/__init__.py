"""What people read: the HTML report, the evidence that the measures work, and exports."""
