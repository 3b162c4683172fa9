within HeatLoop;
package Validation "Each component in a setting with a closed-form answer"
end Validation;
