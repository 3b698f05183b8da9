// The meridian section of a short cylinder. x is the axis.
radius = 1;
height = 1.5;
size = 0.5;

Point(1) = {0, 0, 0, size};
Point(2) = {height, 0, 0, size};
Point(3) = {height, radius, 0, size};
Point(4) = {0, radius, 0, size};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Physical Surface("gel") = {1};
Physical Curve("skin") = {2, 3};
Physical Curve("plate") = {4};
