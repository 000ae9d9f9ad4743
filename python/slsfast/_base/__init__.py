"""What every layer may use: argument checks, warning classes and optional imports."""
