// Half a wave of the surface y = depth + height cos x.
SetFactory("OpenCASCADE");
depth = 4;
height = 0.3;

// A spline through many points stands for the cosine.
n = 200;
For i In {0:n}
  Point(10 + i) = {Pi * i / n, depth + height * Cos(Pi * i / n), 0};
EndFor
Point(1) = {0, 0, 0};
Point(2) = {Pi, 0, 0};
Line(1) = {1, 2};
Line(2) = {2, 10 + n};
Spline(3) = {10:10 + n};
Line(4) = {10, 1};
Curve Loop(1) = {1, 2, -3, 4};
Plane Surface(1) = {1};
MeshSize{1, 2} = 2;
MeshSize{10, 10 + n} = 0.6;

Physical Surface("gel") = {1};
Physical Curve("base") = {1};
Physical Curve("right") = {2};
Physical Curve("skin") = {3};
Physical Curve("left") = {4};
