"""What specimens would show for given values: by the theory of long fibres, or by finite elements."""
