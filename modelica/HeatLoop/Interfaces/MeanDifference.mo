within HeatLoop.Interfaces;
type MeanDifference = enumeration(
    Arithmetic "The plain mean of both ends' differences",
    Underwood "Their power mean with the exponent 1/3",
    Chen "Their power mean with the exponent 0.3275") "A stand-in for the logarithmic mean temperature difference";
