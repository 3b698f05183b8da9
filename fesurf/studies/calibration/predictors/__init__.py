"""What specimens show for given values, by the theory of long fibres or by finite elements."""
