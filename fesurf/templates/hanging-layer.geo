// A layer under a plate at y = 0.
width = 1.5;
depth = 1;
size = 0.4;

Point(1) = {0, -depth, 0, size};
Point(2) = {width, -depth, 0, size};
Point(3) = {width, 0, 0, size};
Point(4) = {0, 0, 0, size};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Physical Surface("gel") = {1};
Physical Curve("skin") = {1};
Physical Curve("sides") = {2, 4};
Physical Curve("plate") = {3};
