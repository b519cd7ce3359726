"""What a study is: its tables, their validation and their file formats."""
