<FloatingLegData>
  <Index>$index</Index>
  <FixingDays>$fixing_days</FixingDays>
  <Spreads><Spread>$spread</Spread></Spreads>
</FloatingLegData>
