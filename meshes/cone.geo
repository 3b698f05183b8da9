// A cone on the mirror plane x = 0, and so a double cone, for geometry.ends = "free".
// With tip_radius = 0 it ends in a point. The cells are `size` radii wide.
DefineConstant[ radius = 1, half_length = 2, tip_radius = 0.25, size = 0.15 ];

Point(1) = {0, 0, 0, size * radius};
Point(2) = {half_length, 0, 0, size * radius / 3};
Point(3) = {0, radius, 0, size * radius};
Line(1) = {1, 2};
Line(2) = {3, 1};
If (tip_radius > 0)
  Point(4) = {half_length, tip_radius, 0, size * radius / 3};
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
