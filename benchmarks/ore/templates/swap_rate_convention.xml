<Swap>
  <Id>$name-SWAP</Id>
  <FixedCalendar>TARGET</FixedCalendar>
  <FixedFrequency>Annual</FixedFrequency>
  <FixedConvention>MF</FixedConvention>
  <FixedDayCounter>30/360 (Bond Basis)</FixedDayCounter>
  <Index>EUR-EURIBOR-6M</Index>
</Swap>
<SwapIndex>
  <Id>$name</Id>
  <Conventions>$name-SWAP</Conventions>
</SwapIndex>
