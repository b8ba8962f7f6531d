package records

const NumberedIDs = numberedIDs
