"""How a solid hangs together: its clusters, its faces and its joints."""
