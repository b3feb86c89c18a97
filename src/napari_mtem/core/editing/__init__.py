"""The user's part: corrections and their history, the click, doubts, and marked materials."""
