"""What a case means on its mesh, and the checks of that which need no finite elements."""
