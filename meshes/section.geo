// The meridian section of a fibre: x runs along the axis and y along the radius.
// The surface is R = radius (1 + imperfection cos(pi Z / half_length)).
DefineConstant[ radius = 1, half_length = 40, inner_radius = 0, imperfection = 0 ];

Point(1) = {0, inner_radius, 0};
Point(2) = {half_length, inner_radius, 0};
knots = (imperfection == 0) ? 1 : 200;
For i In {0:knots}
  Point(10 + i) = {half_length * i / knots, radius * (1 + imperfection * Cos(Pi * i / knots)), 0};
EndFor

Line(1) = {1, 2};
Line(2) = {2, 10 + knots};
Spline(3) = {10:10 + knots};
Line(4) = {1, 10};
Curve Loop(1) = {1, 2, -3, -4};
Plane Surface(1) = {1};

If (inner_radius == 0)
  Physical Curve("axis") = {1};
Else
  Physical Curve("inner") = {1};
EndIf
Physical Curve("end") = {2};
Physical Curve("surface") = {3};
Physical Curve("center") = {4};
Physical Surface("section") = {1};

// A curved surface needs curved cells: surface tension would pull on the corners of straight ones.
Mesh.ElementOrder = (imperfection == 0) ? 1 : 2;
