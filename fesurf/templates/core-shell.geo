// The meridian section of a fibre with a shell. x is the axis.
length = 8;
core = 0.8;
radius = 1;
size = 0.8;

Point(1) = {0, 0, 0, size};
Point(2) = {length, 0, 0, size};
Point(3) = {length, core, 0, size};
Point(4) = {0, core, 0, size};
Point(5) = {length, radius, 0, size};
Point(6) = {0, radius, 0, size};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Line(5) = {3, 5};
Line(6) = {5, 6};
Line(7) = {6, 4};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Curve Loop(2) = {-3, 5, 6, 7};
Plane Surface(2) = {2};

Physical Surface("core") = {1};
Physical Surface("shell") = {2};
Physical Curve("left") = {4, 7};
Physical Curve("right") = {2, 5};
Physical Curve("interface") = {3};
Physical Curve("skin") = {6};
