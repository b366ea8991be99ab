"""Reading and checking submissions, in processes of their own."""
