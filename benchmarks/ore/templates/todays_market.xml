<TodaysMarket>
  <YieldCurves id="default">$funding_curves</YieldCurves>
  <DiscountingCurves id="default">$discount_curves</DiscountingCurves>
  <IndexForwardingCurves id="default">$index_curves</IndexForwardingCurves>
  <FxSpots id="default">$fx_spots</FxSpots>
  <DefaultCurves id="default">
    <DefaultCurve name="$bank">Default/EUR/$bank</DefaultCurve>
    <DefaultCurve name="$counterparty">Default/EUR/$counterparty</DefaultCurve>
  </DefaultCurves>
  <SwapIndexCurves id="default">$swap_indices</SwapIndexCurves>
  <SwaptionVolatilities id="default">$surfaces</SwaptionVolatilities>
  <FxVolatilities id="default">$fx_volatilities</FxVolatilities>
</TodaysMarket>
