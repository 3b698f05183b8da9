// A slab whose top, at y = 0, carries a film. Lengths are in micrometres.
width = 120;
depth = 50;
size = 12;

Point(1) = {0, -depth, 0, 2 * size};
Point(2) = {width, -depth, 0, 2 * size};
Point(3) = {width, 0, 0, size};
Point(4) = {0, 0, 0, size};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Physical Surface("substrate") = {1};
Physical Curve("base") = {1};
Physical Curve("right") = {2};
Physical Curve("film") = {3};
Physical Curve("left") = {4};
