"""What a user asks of a case: a case in, results out."""
