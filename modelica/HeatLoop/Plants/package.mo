within HeatLoop;
package Plants "Whole networks, with inputs and outputs for a case file"
end Plants;
