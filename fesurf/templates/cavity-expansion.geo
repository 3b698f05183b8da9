// The meridian section of a ball with a spherical cavity. x is the axis.
a = 0.5;   // the radius of the cavity, in mm
b = 8;     // the radius of the ball

Point(1) = {0, 0, 0};
Point(2) = {a, 0, 0, 0.55 * a};
Point(3) = {b, 0, 0, 0.55 * b};
Point(4) = {0, b, 0, 0.55 * b};
Point(5) = {-b, 0, 0, 0.55 * b};
Point(6) = {-a, 0, 0, 0.55 * a};
Point(7) = {0, a, 0, 0.55 * a};
Line(1) = {2, 3};
Circle(2) = {3, 1, 4};
Circle(3) = {4, 1, 5};
Line(4) = {5, 6};
Circle(5) = {6, 1, 7};
Circle(6) = {7, 1, 2};
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};

Physical Surface("gel") = {1};
Physical Curve("wall") = {5, 6};
