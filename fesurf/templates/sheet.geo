// An eighth of a square sheet with a spherical cavity at its centre, which is the origin.
SetFactory("OpenCASCADE");
a = 1;    // the radius of the droplet
b = 6;    // half of the sheet's side
h = 2;    // half of its thickness

Box(1) = {0, 0, 0, b, b, h};
Sphere(2) = {0, 0, 0, a};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};

e = 1e-3 * a;
Physical Volume("gel") = {3};
Physical Surface("wall") = Surface In BoundingBox{-e, -e, -e, a + e, a + e, a + e};
Physical Surface("mirror_x") = Surface In BoundingBox{-e, -e, -e, e, b + e, h + e};
Physical Surface("mirror_y") = Surface In BoundingBox{-e, -e, -e, b + e, e, h + e};
Physical Surface("mirror_z") = Surface In BoundingBox{-e, -e, -e, b + e, b + e, e};
Physical Surface("end") = Surface In BoundingBox{b - e, -e, -e, b + e, b + e, h + e};
Physical Surface("side") = Surface In BoundingBox{-e, b - e, -e, b + e, b + e, h + e};

MeshSize{PointsOf{Volume{3};}} = b / 2;
MeshSize{PointsOf{Physical Surface{2};}} = a / 2;
