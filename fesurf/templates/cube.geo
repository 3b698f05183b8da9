// An eighth of a cube, whose centre is the origin.
SetFactory("OpenCASCADE");
a = 1;   // half of the cube's side

Box(1) = {0, 0, 0, a, a, a};
MeshSize{PointsOf{Volume{1};}} = 0.6 * a;

Physical Volume("gel") = {1};
Physical Surface("mirror_x") = {1};
Physical Surface("mirror_y") = {3};
Physical Surface("mirror_z") = {5};
Physical Surface("skin") = {2, 4, 6};
