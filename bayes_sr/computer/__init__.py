"""The computer, and not the fish: its caches, folders, consoles and slow imports."""
