"""What a button or a key does. Each function takes the one thing that it acts on."""
