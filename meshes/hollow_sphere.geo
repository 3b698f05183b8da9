// A quarter of the section of a hollow sphere, for geometry.ends = "free". Its half length is its
// radius. The cells are `size` times their distance from the centre.
DefineConstant[ radius = 1, inner_radius = 0.4, size = 0.08 ];

Point(1) = {0, 0, 0};
Point(2) = {inner_radius, 0, 0, size * inner_radius};
Point(3) = {radius, 0, 0, size * radius};
Point(4) = {0, radius, 0, size * radius};
Point(5) = {0, inner_radius, 0, size * inner_radius};

Line(1) = {2, 3};
Circle(2) = {3, 1, 4};
Line(3) = {4, 5};
Circle(4) = {5, 1, 2};
Curve Loop(1) = {1, 2, 3, 4};
Plane Surface(1) = {1};

Physical Curve("axis") = {1};
Physical Curve("surface") = {2};
Physical Curve("center") = {3};
Physical Curve("inner") = {4};
Physical Surface("section") = {1};

Mesh.ElementOrder = 2;
