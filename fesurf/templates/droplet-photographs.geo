// A quarter of the section of a cylinder with a spherical cavity. x is the axis.
a = 20;    // the radius of the droplet, in um
b = 200;   // the radius and the half length of the gel

Point(1) = {0, 0, 0};
Point(2) = {a, 0, 0, 0.4 * a};
Point(3) = {b, 0, 0, 0.6 * b};
Point(4) = {b, b, 0, 0.6 * b};
Point(5) = {0, b, 0, 0.6 * b};
Point(6) = {0, a, 0, 0.4 * a};
Line(1) = {2, 3};
Line(2) = {3, 4};
Line(3) = {4, 5};
Line(4) = {5, 6};
Circle(5) = {6, 1, 2};
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};

Physical Surface("gel") = {1};
Physical Curve("end") = {2};
Physical Curve("mirror") = {4};
Physical Curve("wall") = {5};
