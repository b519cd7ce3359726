"""What people read: the answer in words, and the terminal screen."""
