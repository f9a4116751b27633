<CommodityCurve>
  <CurveId>$name</CurveId>
  <CurveDescription/>
  <Currency>$currency</Currency>
  <Quotes>$quotes</Quotes>
  <DayCounter>A365F</DayCounter>
  <InterpolationMethod>LogLinear</InterpolationMethod>
</CommodityCurve>
