<FixedLegData>
  <Rates><Rate>$rate</Rate></Rates>
</FixedLegData>
