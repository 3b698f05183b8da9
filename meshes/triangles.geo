// Unstructured triangles, from the size `fine` at Z = 0 to `coarse` at Z = L, both in radii.
DefineConstant[ fine = 0.6, coarse = 1.5 ];
Include "section.geo";

Field[1] = MathEval;
Field[1].F = Sprintf("%g + %g * x", fine * radius, (coarse - fine) * radius / half_length);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
