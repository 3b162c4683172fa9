within HeatLoop;
package Components "Parts of a heat network"
end Components;
