within HeatLoop;
package Interfaces "Connectors and base classes"
end Interfaces;
