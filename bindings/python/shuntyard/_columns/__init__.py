"""Other libraries' values. `door.py` recognises each once, and makes a plain `Column` of it."""
