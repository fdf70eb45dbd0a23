"""What is to be solved: materials, face conditions, problems, and their files."""
