"""What the commands return, and the policies that they are given."""
