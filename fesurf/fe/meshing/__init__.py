"""How the finite elements choose the mesh of each solve, and move states between meshes."""
