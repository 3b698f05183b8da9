// Half a dog-bone, for geometry.ends = "bonded": a gauge of the `radius`, and an arc that widens
// it over the length `shoulder` to the `grip_radius`. The cells are `size` radii wide.
DefineConstant[ radius = 1, half_length = 6, grip_radius = 1.5, shoulder = 2, size = 0.3 ];

rise = grip_radius - radius;
Point(1) = {0, 0, 0, size * radius};
Point(2) = {half_length, 0, 0, size * radius};
Point(3) = {half_length, grip_radius, 0, size * radius};
Point(4) = {half_length - shoulder, radius, 0, size * radius};
Point(5) = {0, radius, 0, size * radius};
Point(6) = {half_length - shoulder, radius + (shoulder^2 + rise^2) / (2 * rise), 0};

Line(1) = {1, 2};
Line(2) = {2, 3};
Circle(3) = {3, 6, 4};
Line(4) = {4, 5};
Line(5) = {5, 1};
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};
Physical Surface("section") = {1};

Mesh.ElementOrder = 2;
