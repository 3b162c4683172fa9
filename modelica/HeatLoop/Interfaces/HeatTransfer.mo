within HeatLoop.Interfaces;
type HeatTransfer = enumeration(
    Constant "Nothing",
    Flow "The flow",
    FlowAndTemperature "The flow and the water's temperature") "What a film coefficient depends on";
