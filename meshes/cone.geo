// A cone on the mirror plane x = 0, and so a double cone, for geometry.ends = "free".
// With tip_radius = 0 it ends in a point. The largest cells are `size` radii wide.
DefineConstant[ radius = 1, half_length = 2, tip_radius = 0.25, size = 0.2 ];

Point(1) = {0, 0, 0};
Point(2) = {half_length, 0, 0};
Point(3) = {0, radius, 0};
Line(1) = {1, 2};
Line(2) = {3, 1};
If (tip_radius > 0)
  Point(4) = {half_length, tip_radius, 0};
  Line(3) = {2, 4};
  Line(4) = {4, 3};
  outside[] = {3, 4};
Else
  Line(3) = {2, 3};
  outside[] = {3};
EndIf
Curve Loop(1) = {1, outside[], 2};
Plane Surface(1) = {1};

Physical Curve("axis") = {1};
Physical Curve("center") = {2};
Physical Curve("surface") = {outside[]};
Physical Surface("section") = {1};

// The cells grow with their distance from the corners, of which the rim of the tip needs most.
Field[1] = MathEval;
Field[1].F = Sprintf("%g + 0.5 * Sqrt((x - %g)^2 + (y - %g)^2)", size * radius / 300, half_length, tip_radius);
Field[2] = MathEval;
Field[2].F = Sprintf("%g + 0.5 * Sqrt(x^2 + (y - %g)^2)", size * radius / 10, radius);
Field[3] = Min;
Field[3].FieldsList = {1, 2};
Background Field = 3;
Mesh.MeshSizeMax = size * radius;
Mesh.MeshSizeExtendFromBoundary = 0;
