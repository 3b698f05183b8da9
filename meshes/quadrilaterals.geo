// Quadrilaterals that grow by `grading` from cell to cell, away from Z = 0.
DefineConstant[ along = 40, across = 1, grading = 1.03 ];
Include "section.geo";

Transfinite Curve{1, 3} = along + 1 Using Progression grading;
Transfinite Curve{2, 4} = across + 1;
Transfinite Surface{1};
Recombine Surface{1};
